"""Runs the scripts of `ssr crosscheck` in R: `python -m tests.rpact_sweep [PART OF A NAME]`.

Every example, and a plan or study for each branch of the script, must pass. With any one figure of a study's
script altered, it must fail. This needs Rscript and rpact, so pytest does not collect it.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from ssr_desktop.reports.crosscheck.script import course_script, design_script, results_script
from ssr_desktop.study.inputs.examples import examples
from tests.crosscheck_cases import JOINT_COURSES, PLANS, SEVERAL_LOOKS, STUDIES, joint_course, study_of
from tests.plans import ended, solve

# One R for all, since loading rpact takes longer than a script. `quit` then ends a script, and not R.
_RUNNER = """
for (path in commandArgs(TRUE)) {
  own <- new.env()
  own$quit <- function(status) stop(paste("status", status))
  run <- function() {suppressWarnings(sys.source(path, own)); "status 0"}
  said <- capture.output(end <- tryCatch(run(), error = conditionMessage))
  cat(basename(path), ": ", end, "\\n", sep = "")
  writeLines(grep("DIFFERS", said, value = TRUE))
}
"""


def scripts(folder, wanted):
    plans = {path.stem: json.loads(path.read_text()) for example in examples() for path in example.plans}
    for name, plan in (plans | PLANS).items():
        if wanted in name:
            yield name, design_script(solve(plan))
    for name, (plan, stages) in STUDIES.items():
        if wanted in f"study {name}":
            yield f"study {name}", results_script(study_of(folder / f"{name}.ssr", plan, stages))
    for name, (plan, stages) in SEVERAL_LOOKS.items():
        if wanted in f"path {name}":
            yield f"path {name}", course_script(ended(solve(plan), *stages), "none")
    for name in JOINT_COURSES:
        if wanted in f"hypotheses {name}":
            yield f"hypotheses {name}", course_script(joint_course(name), "none")


def altered(code):
    """The script with each of its figures in turn off by a hundredth, or a verdict reversed."""
    for found in re.finditer(r"ssr = ([^,]+),", code):
        other = {"TRUE": "FALSE", "FALSE": "TRUE"}.get(
            found[1], '"other"' if '"' in found[1] else f"1.01 * {found[1]}"
        )
        yield code[: found.start(1)] + other + code[found.end(1) :]


def main(wanted=""):
    with tempfile.TemporaryDirectory() as name:
        folder, expected = Path(name), {}
        for title, script in scripts(folder, wanted):
            (folder / f"{title}.R").write_bytes(script.content)
            expected[f"{title}.R"] = 0
        faults = []
        if (joint := folder / "hypotheses extra look.R").exists():
            for number, code in enumerate(altered(joint.read_text())):
                (folder / f"altered closed test {number}.R").write_text(code)
                expected[f"altered closed test {number}.R"] = 1
        if (musec := folder / "study musec.R").exists():
            for number, code in enumerate(altered(musec.read_text())):
                (folder / f"altered {number}.R").write_text(code)
                expected[f"altered {number}.R"] = 1
            for title in (musec.name, "altered 0.R"):
                if (
                    subprocess.run(["Rscript", title], cwd=folder, capture_output=True).returncode
                    != expected[title]
                ):
                    faults.append(f"{title}, run alone")
        (folder / "runner").write_text(_RUNNER)
        said = subprocess.run(
            ["Rscript", "runner", *expected], cwd=folder, stdout=subprocess.PIPE, text=True
        ).stdout
    print(said)
    faults += [
        title for title, status in expected.items() if f"{title}: status {status}" not in said.splitlines()
    ]
    print(f"{len(expected)} scripts. Not as expected: {', '.join(faults) or 'none'}.")
    return int(bool(faults) or not expected)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
