"""The Dockerfile and the Compose file, read as far as these tests need."""

import json
import re
import shlex
from string import Template

import yaml

from tests.deploy.installs import ROOT


def instructions(kind):
    """The arguments of each such instruction in the Dockerfile's last stage."""
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", "").rpartition("\nFROM ")[2]
    return re.findall(rf"^{kind} (.*)", text, re.MULTILINE)


def command(kind):
    """An instruction's command, in exec form."""
    (text,) = instructions(kind)
    return json.loads(text[text.index("[") :])


def image_environment(**values):
    pairs = (pair for text in instructions("ENV") for pair in shlex.split(Template(text).substitute(values)))
    return dict(pair.split("=", 1) for pair in pairs)


def compose(**variables):
    """The Compose file with `${NAME:-default}` and `${NAME:?message}` filled in. The latter may raise KeyError."""

    def value(match):
        name, sign, text = match.groups()
        return variables[name] if sign == "?" else variables.get(name, text)

    def fill(node):
        if isinstance(node, dict):
            return {key: fill(part) for key, part in node.items()}
        if isinstance(node, list):
            return [fill(part) for part in node]
        return re.sub(r"\$\{(\w+):([-?])([^}]*)\}", value, node) if isinstance(node, str) else node

    return fill(yaml.safe_load((ROOT / "docker-compose.yml").read_text()))
