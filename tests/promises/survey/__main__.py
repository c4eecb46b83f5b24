import os
import sys
from itertools import chain
from pathlib import Path

from tests.promises.survey import interfaces, outputs, python

part, listed, found = sys.argv[1], Path(sys.argv[2]).read_text("utf-8").splitlines(), Path(sys.argv[3])
assert python.CODE.samefile(os.environ["PYTHONPATH"]), f"The code in {python.CODE} was imported instead."
home = Path(os.environ["NESTOR_HOME"])
home.mkdir()
if part == "airflow":
    lines = chain(interfaces.dags(home), python.names(listed, with_airflow=True))
else:
    lines = chain(
        interfaces.commands(),
        interfaces.settings_and_variables(home),
        interfaces.routes(home),
        python.names(listed, with_airflow=False),
        outputs.of_sample_home(home),
    )
found.write_text("\n".join(lines), "utf-8")
