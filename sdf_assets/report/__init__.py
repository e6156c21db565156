"""The HTML report, the paper's tables and figures, and exports."""
