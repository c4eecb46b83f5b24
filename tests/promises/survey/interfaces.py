"""Commands, settings, variables, routes and DAGs, as the code declares them."""

import inspect
import re
from enum import Enum
from typing import get_args, get_type_hints

from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute
from typer.main import get_command

from aggregator import cli, serving, settings
from nestor import NestorError
from tests.promises.signatures import by_name, line
from tests.promises.survey.python import source_files
from tests.support.home import Home


def commands():
    waiting = [("nestor", get_command(cli.app))]
    for name, command in waiting:
        waiting += [(f"{name} {word}", each) for word, each in getattr(command, "commands", {}).items()]
        hints = get_type_hints(inspect.unwrap(command.callback)) if command.callback else {}
        arguments, more, options = [], ["*"], {}
        for each in command.params:
            if each.param_type_name == "argument":
                if each.nargs == 1 or each.required:
                    arguments.append(each.name.upper() + "=" * (not each.required))
                more = more if each.nargs == 1 else ["*MORE"]
                continue
            for flag in (*each.opts, *each.secondary_opts):
                options[flag if each.is_flag else f"{flag} VALUE"] = each.required
                if each.multiple:
                    yield f"command {name} {flag} can be repeated"
                yield from (f"command {name} {flag} takes {value}" for value in _enumerated(hints.get(each.name)))
        parameters = [*arguments, *["/"] * bool(arguments), *more, *by_name(options)[1:]]
        yield line(f"command {name}", parameters[:-1] if parameters[-1] == "*" else parameters)


def _enumerated(hint):
    kinds = [each for each in (hint, *get_args(hint)) if inspect.isclass(each) and issubclass(each, Enum)]
    return [member.value for kind in kinds for member in kind]


def _choices(schema):
    """The values that a JSON Schema lists."""
    options = (schema, *schema.get("anyOf", ()))
    return [value for each in options for value in each.get("enum", [each["const"]] if "const" in each else [])]


def settings_and_variables(folder):
    schema = settings.ProviderSettings.model_json_schema()
    yield line("setting [providers.NAME]", by_name({key: key in schema["required"] for key in schema["properties"]}))
    for key, each in schema["properties"].items():
        yield from (f"setting [providers.NAME] {key} takes {value}" for value in _choices(each))

    def loaded(text, variables):
        (folder / "nestor.toml").write_text(text)
        try:
            return settings.load(folder, variables)
        except NestorError as error:
            return str(error)

    for key in settings.Settings.model_fields:
        # A key that is read is either taken, or refused for its value.
        outcome = loaded(f"{key} = 7", {})
        if not isinstance(outcome, str) or "Bad value" in outcome:
            yield f"setting {key}"
        outcomes = [loaded("", {f"NESTOR_{key.upper()}": value}) for value in ("7", "http://a.invalid", "a@a.invalid")]
        if any(not isinstance(each, str) and each != loaded("", {}) for each in outcomes):
            yield f"variable NESTOR_{key.upper()}"
    for path in source_files():
        yield from (f"variable {name}" for name in re.findall(r'"(NESTOR_[A-Z_]+)"', path.read_text("utf-8")))


def routes(folder):
    with Home(folder).services() as services, serving.listen("127.0.0.1", 0) as listener:
        app = serving.server(services, listener).config.app
    # Pages and forms are offered too, though the OpenAPI document leaves them out.
    for route in app.routes:
        if isinstance(route, APIRoute):
            route.include_in_schema = True
        else:
            yield f"route GET {route.path}"
    document = get_openapi(title="All routes", version="0", routes=app.routes)
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            # What a part of the path is called does not show from outside.
            subject = f"route {method.upper()} {re.sub(r'{[^}]*}', '{}', path)}"
            asked = [each for each in operation.get("parameters", ()) if each["in"] != "path"]
            required = {each["name"]: each["required"] for each in asked}
            for body in operation.get("requestBody", {}).get("content", {}).values():
                form = document["components"]["schemas"].get(body["schema"].get("$ref", "").rpartition("/")[2], {})
                required |= {name: name in form.get("required", ()) for name in form.get("properties", ())}
            yield line(subject, by_name(required))
            yield from (f"{subject} {each['name']} takes {v}" for each in asked for v in _choices(each["schema"]))


def dags(folder):
    from airflow.dag_processing.dagbag import DagBag
    from airflow.sdk.exceptions import ParamValidationError

    def lacks_default(parameter):
        try:
            parameter.resolve()
        except ParamValidationError:
            return True
        return False

    home = Home(folder).configure("NAME", "finding-aids")
    bag = DagBag(home.ok("dags").out.strip())
    assert not bag.import_errors, bag.import_errors
    for dag_id, dag in bag.dags.items():
        yield line(f"dag {dag_id}", by_name({name: lacks_default(dag.params.get_param(name)) for name in dag.params}))
        yield from (f"dag {dag_id} has the task {each}" for each in dag.task_ids)
        yield from (f"dag {dag_id} updates {each.uri}" for task in dag.tasks for each in task.outlets)
