"""What people read: the HTML report, the paper's tables and figures, and exported tables."""
