"""From option quotes to rates, smiles, state prices and bounds."""
