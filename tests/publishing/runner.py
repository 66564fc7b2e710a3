"""A stand-in for GitHub, which runs the shell steps of the hosting workflow as they are written.

The actions are imitated: a shallow clone for the checkout, and unpacking the artifact for Pages.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass

import yaml

from tests.helpers import ROOT, write

WORKFLOW = yaml.safe_load((ROOT / "examples/github-pages/publish.yml").read_text(encoding="utf-8"))
(JOB,) = WORKFLOW["jobs"].values()
STATE_REPOSITORY = "operator/state"

# The command under a set clock, and without the pictures and workbooks that take most of a night.
_COMMAND = """
import os
from datetime import datetime
from revenue_index import calendar, cli
from revenue_index.report import site

calendar.now = lambda: datetime.fromisoformat(os.environ["NOW"])
site.zone_charts = site.zones_chart_files = lambda *_, **__: {}
site.workbook_bytes = lambda *_, **__: b""
cli.main()
"""


@dataclass
class Run:
    """What one run of the workflow did."""

    context: dict  # the values of the workflow's expressions
    failed_step: str | None = None
    public_log: str = ""
    deployed: bool = False

    def expand(self, text):
        return re.sub(r"\$\{\{ (.*?) \}\}", lambda match: self.context[match[1]], text)

    def reaches(self, step):
        if "if" not in step:
            return True
        name, wanted = re.fullmatch(r"(\S+) == '(\w+)'", step["if"]).groups()
        return self.context[name] == wanted


class Runner:
    """Keeps the state repository and the deployed site. Every run gets an empty folder."""

    def __init__(self, folder, github_url):
        self.folder = folder
        self.state = folder / "state.git"
        self.pages = folder / "pages"
        self.variables = {"STATE_REPOSITORY": STATE_REPOSITORY, "INSTALL_URL": "https://example.invalid/index.git"}

        script = write(folder / "command.py", _COMMAND)
        command = write(
            folder / "bin/revenue-index", f'#!/bin/sh\nexec {shlex.join([sys.executable, str(script)])} "$@"\n'
        )
        command.chmod(0o755)
        self.environment = os.environ | {
            "PATH": f"{command.parent}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": str(ROOT),
            "GIT_CONFIG_GLOBAL": os.devnull,
            "GITHUB_SERVER_URL": github_url,
            "GITHUB_RUN_ID": "1",
            "PIECE_BYTES": "20000",  # so that a small store is saved in pieces too
        }
        self.git("init", "--bare", "--initial-branch=main", self.state)

    def git(self, *arguments):
        command = ["git", "-c", "user.name=Operator", "-c", "user.email=operator@example.invalid", *arguments]
        return subprocess.run(command, env=self.environment, check=True, capture_output=True, text=True).stdout

    def saved_files(self, branch="main"):
        return self.git("-C", self.state, "ls-tree", "-r", "--name-only", branch).splitlines()

    def saved_text(self, path):
        return self.git("-C", self.state, "show", f"main:{path}")

    def edit_state(self, edit):
        """Change the state repository as its operator would. `edit` takes the folder of a clone."""
        clone = self.folder / "clone"
        self.git("clone", self.state, clone)
        edit(clone)
        self.git("-C", clone, "add", "--all")
        self.git("-C", clone, "commit", "--message=Edit by hand")
        self.git("-C", clone, "push", "origin", "HEAD:main")
        shutil.rmtree(clone)

    def run(self, day, **inputs):
        """Run the job on the morning of the day, until a step fails."""
        machine = self.folder / "machine"
        (machine / "workspace").mkdir(parents=True)
        run = Run(self._context(machine, inputs))

        for step in JOB["steps"]:
            if not run.reaches(step) or step.get("name") == "Install":
                continue
            if "uses" in step:
                self._imitate_action(step, run, machine)
            elif not self._run_script(step, run, machine, day):
                run.failed_step = step["name"]
                break

        shutil.rmtree(machine)
        return run

    def _context(self, machine, inputs):
        declared = WORKFLOW[True]["workflow_dispatch"]["inputs"]  # YAML reads the key `on` as true
        assert set(inputs) <= set(declared)
        return {
            **{f"inputs.{name}": inputs.get(name, "") for name in declared},
            **{f"vars.{name}": value for name, value in self.variables.items()},
            **{f"steps.publish.outputs.{name}": "" for name in ("has_site", "request_code", "night_code")},
            "secrets.STATE_KEY != ''": "true",
            "secrets.ENTSOE_API_KEY": "",
            "runner.temp": str(machine),
        }

    def _imitate_action(self, step, run, machine):
        action = step["uses"].partition("@")[0]
        if action == "actions/checkout":
            self.git("clone", "--depth=1", self.state.as_uri(), machine / "workspace" / step["with"]["path"])
        elif action == "actions/upload-artifact":
            shutil.copy(run.expand(step["with"]["path"]), machine / "uploaded.tar")
        elif action == "actions/deploy-pages":
            shutil.rmtree(self.pages, ignore_errors=True)
            self.pages.mkdir()
            subprocess.run(["tar", "-xf", machine / "uploaded.tar", "-C", self.pages], check=True)
            run.deployed = True
        else:
            assert action == "actions/setup-python"

    def _run_script(self, step, run, machine, day):
        outputs = write(machine / "outputs", "")
        declared = {name: run.expand(value) for name, value in (WORKFLOW["env"] | step.get("env", {})).items()}
        of_this_run = {"NOW": f"{day}T04:37:00Z", "GITHUB_OUTPUT": str(outputs), "RUNNER_TEMP": str(machine)}
        process = subprocess.run(
            ["bash", "--noprofile", "--norc", "-eo", "pipefail", "-c", run.expand(step["run"])],
            cwd=machine / "workspace" / step.get("working-directory", ""),
            env=declared | self.environment | of_this_run,
            capture_output=True,
            text=True,
        )
        run.public_log += process.stdout + process.stderr

        for line in outputs.read_text().splitlines():
            name, value = line.split("=", 1)
            run.context[f"steps.{step['id']}.outputs.{name}"] = value
        return process.returncode == 0
