"""SQL views over the tables."""

# Views that need the bulk tables, and so exist in the private file alone.
BULK_VIEWS = {
    "screened_quotes": """
        SELECT q.*, CAST(CASE
                WHEN c.rejected_by IS NOT NULL THEN CAST(c.rejected_by AS VARCHAR)
                WHEN r.forward IS NULL THEN 'no_forward'
                WHEN s.price IS NULL THEN 'in_the_money'
                ELSE CAST(s.rejected_by AS VARCHAR) END AS VARCHAR) AS rejected_by,
            s.volatility
        FROM quotes q
        JOIN clean_chains c USING (trade_date, expiry, settlement, strike, option_type)
        LEFT JOIN smiles s USING (trade_date, expiry, settlement, strike, option_type)
        LEFT JOIN implied_rates r USING (trade_date, expiry, settlement)
    """
}
