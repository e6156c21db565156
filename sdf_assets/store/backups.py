"""Copy the warehouse, and make sure that the copy is sound."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from sdf_assets.files import replacing
from sdf_assets.store.warehouse import Warehouse, wal_of
from sdf_core.errors import UserError


def copy_warehouse(warehouse: Warehouse, target: Path) -> None:
    """Copy the files as they are, between two updates. `target` appears only if every table can be read."""
    warehouse.require()
    with warehouse.locked():
        if faults := warehouse.faults():
            raise UserError("\n".join([*faults, "No backup was made."]))
        target.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".draft-", dir=target.parent) as scratch:
            draft = Warehouse(Path(scratch) / target.name)
            draft.folder.mkdir()
            for file in (warehouse.private, wal_of(warehouse.private), warehouse.snapshot):
                if file.exists():
                    with replacing(draft.folder / file.name) as copy:
                        shutil.copy2(file, copy)
            if draft.faults():
                raise UserError(f"The copy in {target.parent} cannot be read back. No backup was made.")
            draft.folder.rename(target)
