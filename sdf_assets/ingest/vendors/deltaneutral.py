"""DeltaNeutral's L2 and L3 files. In older ones, the column optionroot holds the whole symbol."""

from sdf_assets.ingest.vendors.layout import Layout

LAYOUTS = [Layout("DeltaNeutral", "datadate|optionroot", {"symbol": "optionsymbol optionroot"})]
