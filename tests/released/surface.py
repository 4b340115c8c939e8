"""Descriptions of what riverfit offers to other programs, in the form of `0.1.0.json`."""

import dataclasses
import inspect
import tempfile
from importlib import import_module
from pathlib import Path

import typer

import riverfit
from riverfit.cli.commands import app
from riverfit.service.app import application
from riverfit.service.jobs.manager import JobManager
from riverfit.service.jobs.store import Store
from riverfit.service.web.guard import Access


def arguments(function):
    """By name: how it is passed, its position if it has one, and its default."""
    return {
        name: {
            "kind": argument.kind.name,
            "position": position if argument.kind <= argument.POSITIONAL_OR_KEYWORD else None,
            "default": "required" if argument.default is argument.empty else repr(argument.default),
        }
        for position, (name, argument) in enumerate(inspect.signature(function).parameters.items())
    }


def python_names():
    found = {}
    for name in riverfit.__all__:
        value = getattr(riverfit, name)
        if not inspect.isclass(value):
            found[name] = {"arguments": arguments(value)}
            continue
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        members = {key: member for key, member in inspect.getmembers(value) if not key.startswith("_")}
        found[name] = {
            "bases": [base.__name__ for base in value.__mro__ if base.__module__ == "builtins"],
            "arguments": arguments(value.__init__) if inspect.isfunction(value.__init__) else {},
            "attributes": sorted({*fields, *members}),
            "methods": {key: arguments(member) for key, member in members.items() if inspect.isfunction(member)},
        }
    return found


def settings():
    """The keys of a settings file, which are also keywords in Python, with their defaults."""
    return import_module("riverfit.settings").Settings().model_dump(mode="json")


def commands(command=None, path="riverfit"):
    command = command or typer.main.get_command(app)
    found = {path: {}}
    for position, parameter in enumerate(own for own in command.params if own.param_type_name == "argument"):
        found[path][f"argument {position}"] = {"required": parameter.required, "many": parameter.nargs == -1}
    for parameter in (own for own in command.params if own.param_type_name == "option"):
        about = {"required": parameter.required, "flag": parameter.is_flag, "many": parameter.multiple}
        about |= {"default": str(parameter.default), "variable": parameter.envvar}
        found[path] |= dict.fromkeys([*parameter.opts, *parameter.secondary_opts], about)
    for name, below in getattr(command, "commands", {}).items():
        found |= commands(below, f"{path} {name}")
    return found


def routes():
    """The API's operations, and the fields of what they take and give."""
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder))
        described = application(JobManager(store, 1, 1), Access()).openapi()
        store.close()

    def fields(schema):
        if "$ref" in schema:
            return fields(described["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
        found = {name: fields(part) for name, part in schema.get("properties", {}).items()}
        for part in [*schema.get("anyOf", []), schema.get("items"), schema.get("additionalProperties")]:
            found |= fields(part) if isinstance(part, dict) else {}
        return found

    def content(message):
        return {kind: fields(body.get("schema", {})) for kind, body in message.get("content", {}).items()}

    return {
        f"{method.upper()} {path}": {
            "parameters": {own["name"]: own["in"] for own in operation.get("parameters", [])},
            "takes": content(operation.get("requestBody", {})),
            "gives": {status: content(reply) for status, reply in operation["responses"].items()},
        }
        for path, operations in described["paths"].items()
        for method, operation in operations.items()
    }


def keys(value):
    """The nested keys of a summary."""
    return {key: keys(part) for key, part in value.items()} if isinstance(value, dict) else {}


def outputs(folder):
    """Each file in a folder of results, with the columns of those that are tables."""
    paths = sorted(path for path in Path(folder).rglob("*") if path.is_file())
    return {
        path.relative_to(folder).as_posix(): (
            path.read_text(encoding="utf-8-sig").partition("\n")[0].split(",") if path.suffix == ".csv" else []
        )
        for path in paths
    }


def lost(released, now, place=""):
    """Where `now` no longer holds what was `released`. More keys, and more items in a list, are no loss."""
    if isinstance(released, dict) and isinstance(now, dict):
        missing = [f"{place}/{key} is gone" for key in released if key not in now]
        return missing + [
            own for key in released if key in now for own in lost(released[key], now[key], f"{place}/{key}")
        ]
    if isinstance(released, list) and isinstance(now, list):
        return [f"{place} lacks {item}" for item in released if item not in now]
    return [] if released == now else [f"{place} was {released!r}, and is {now!r}"]
