"""How out/ was made: by this file, under the Python of release 82e5a90. Never make it again with a later one.

It plans in memory, so that the stored run names no folder of any machine.
"""

from pathlib import Path

import fsspec

import fibreplan

HERE = Path(__file__).parent

memory = fsspec.filesystem("memory")
for night in sorted((HERE / "nights").iterdir()):
    for file in (HERE / "scenario.yaml", *night.iterdir()):
        memory.pipe(f"/valley/{file.name}", file.read_bytes())
    fibreplan.run("memory://valley/scenario.yaml", "memory://plans", overrides={"as_of": night.name})
memory.get("/plans", str(HERE / "out"), recursive=True)
