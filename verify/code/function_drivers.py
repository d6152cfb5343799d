"""What loads a user's function and answers calls to it, in each language.

A driver reads requests from one pipe and writes replies to another, a line each, so that nothing
the function prints can be taken for its result. Its first reply is `ready` with the names of the
arguments (`name=` if there is a default), or `unusable` with the cause. A request holds a number
for each argument, or NA to leave the default. The reply is `value`, `raises` or `returns`.
"""

import inspect
import numbers
import re
import runpy
import sys
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from string import Template
from typing import IO, Any

from sibkit.derive.codegen.source import Code
from sibkit.derive.errors import QueryError
from sibkit.verify.code.runners import RunError, execute, runner

_LANGUAGES = {".py": "python", ".r": "r", ".c": "c", ".js": "js", ".mjs": "js", ".cjs": "js"}

# These take the two pipes, the file and the function's name as arguments.
_R = r"""
local({
  given <- commandArgs(TRUE)
  requests <- file(paste0("/dev/fd/", given[1]), "r", raw = TRUE)
  replies <- file(paste0("/dev/fd/", given[2]), "w", raw = TRUE)
  reply <- function(...) {
    flush(stdout())
    writeLines(gsub("[\r\n]", " ", paste(c(...), collapse = " "), useBytes = TRUE), replies)
    flush(replies)
  }
  options(device = function(...) grDevices::pdf(NULL))
  f <- tryCatch({
    source(given[3])
    get0(given[4], globalenv(), mode = "function", inherits = FALSE)
  }, error = function(e) e)
  if (is.null(f)) f <- simpleError("it defines no function of that name")
  if (!is.function(f)) { reply("unusable", conditionMessage(f)); quit("no") }
  formal <- formals(f)[names(formals(f)) != "..."]
  optional <- vapply(formal, function(x) !identical(x, quote(expr = )), TRUE)
  reply("ready", paste0(names(formal), ifelse(optional, "=", "")))
  while (length(line <- readLines(requests, 1))) {
    x <- suppressWarnings(as.numeric(strsplit(line, " ")[[1]]))
    names(x) <- names(formal)
    reply(tryCatch({
      y <- suppressWarnings(do.call(f, as.list(x[!is.na(x)])))
      if (length(y) == 1 && (is.numeric(y) || identical(y, NA))) {
        c("value", if (is.na(y)) "nan" else sprintf("%.17g", as.double(y)))
      } else c("returns", "an object of class", class(y)[1], "and length", length(y))
    }, error = function(e) c("raises", "an error:", conditionMessage(e))))
  }
}, new.env(parent = baseenv()))
"""
_JS = r"""
const fs = require("fs"), [requests, replies, file, name] = process.argv.slice(2);
const reply = (text) => fs.writeSync(+replies, text.replace(/[\r\n]/g, " ") + "\n");
async function load() {
  const source = fs.readFileSync(file, "utf8").replace(/^#!/, "//"), own = { exports: {} };
  if (file.endsWith(".mjs")) return (await import(require("url").pathToFileURL(file)))[name];
  if (/^\s*(export|import)\s/m.test(source))
    return (await import("data:text/javascript," + encodeURIComponent(source)))[name];
  const ending = `\n;return typeof ${name} === "undefined" ? module.exports.${name} : ${name}`;
  const script = new Function("module", "exports", "require", "__dirname", source + ending);
  const folder = require("path").dirname(file);
  return script(own, own.exports, require("module").createRequire(file), folder);
}
function signature(f) {
  const text = f.toString().replace(/\/\*[^]*?\*\/|\/\/.*/g, ""), arrow = /^([\w$]+)\s*=>/;
  let list = "", depth = 0;
  for (const c of text.slice(text.indexOf("(") + 1)) {
    if (c === ")" && !depth) break;
    depth += "([".includes(c) - ")]".includes(c);
    list += depth ? "" : c;
  }
  list = (text.match(arrow)?.[1] ?? list).replace(/\s/g, "");
  const names = list.replace(/[{}]/g, "").split(",").map((x) => x.replace(/=.*/, "="));
  return [names.filter((x) => x && !x.startsWith("...")), list.startsWith("{")];
}
function serve(f) {
  if (typeof f !== "function") return reply("unusable it defines no function of that name");
  const [names, asObject] = signature(f);
  reply("ready " + names.join(" "));
  const input = fs.createReadStream(null, { fd: +requests });
  require("readline").createInterface({ input }).on("line", (line) => {
    const x = names.map((_, i) => line.split(" ")[i]).map((x) => (x === "NA" ? undefined : +x));
    const named = Object.fromEntries(names.map((name, i) => [name.replace("=", ""), x[i]]));
    try {
      const y = asObject ? f(named) : f(...x);
      reply(typeof y === "number" ? `value ${y}` : `returns a value of type ${typeof y}`);
    } catch (error) {
      reply(`raises ${String(error)}`);
    }
  });
}
load().then(serve, (error) => reply(`unusable ${String(error)}`));
"""
_C = r"""
#undef main
#include <stdio.h>
#include <stdlib.h>
int main(int _count, char **_given)
{
    FILE *_requests = fdopen(atoi(_given[1]), "r"), *_replies = fdopen(atoi(_given[2]), "w");
    double _x[$width + 1];
    fputs("ready $names\n", _replies);
    while (!fflush(NULL)) {
        for (int _i = 0; _i < $width; _i++)
            if (fscanf(_requests, "%lf", _x + _i) != 1) return 0;
        if (getc(_requests) == EOF) return 0;
        double _y = $name($arguments);
        fflush(stdout);
        fprintf(_replies, "value %.17g\n", _y);
    }
    return 0;
}
"""
_C_FLAGS = ("-O1", "-w", "-ffp-contract=off", "-Dmain=main_of_the_user_", "-fmax-errors=1")


class FunctionError(QueryError):
    """A user's function cannot be loaded, or its arguments do not fit the query."""


@dataclass(frozen=True)
class FunctionFile:
    """A function that a user has named, in a file of Python, R, C or JavaScript."""

    path: Path
    name: str

    @staticmethod
    def named(text: str) -> "FunctionFile":
        """The function of `FILE:NAME`. Raises FunctionError if there is no such file."""
        file, _, name = text.rpartition(":")
        path = Path(file)
        pattern = r"[\w.]+" if path.suffix.lower() == ".r" else r"(?!\d)\w+"
        if not (file and re.fullmatch(pattern, name)):
            raise FunctionError(f"--function takes FILE:NAME, as in mine.R:slope, not {text!r:.80}")
        if path.suffix.lower() not in _LANGUAGES:
            raise FunctionError(f"{file}: the file's name must end in .py, .R, .c, .js or .mjs")
        if not path.is_file():
            raise FunctionError(f"{file}: there is no such file")
        return FunctionFile(path, name)

    @property
    def language(self) -> str:
        return _LANGUAGES[self.path.suffix.lower()]

    def __str__(self) -> str:
        return f"{self.path}:{self.name}"


def driver_command(function: FunctionFile, folder: Path, pipes: tuple[int, int]) -> list[str]:
    """The command that serves a function of R, C or JavaScript. Its files are put in `folder`."""
    program, path = runner(function.language), str(function.path.resolve())
    given = [*map(str, pipes), path, function.name]
    driver = folder / f"driver.{function.language.replace('js', 'cjs')}"
    if function.language != "c":
        driver.write_text(_R if function.language == "r" else _JS, encoding="utf-8")
        return [program, *["--vanilla"] * (function.language == "r"), str(driver), *given]
    names = _c_arguments(function)
    fields = {"name": function.name, "names": " ".join(names), "width": len(names)}
    arguments = ", ".join(f"_x[{i}]" for i in range(len(names)))
    driver.write_text(Template(_C).substitute(fields, arguments=arguments), encoding="utf-8")
    try:
        execute([program, *_C_FLAGS, "-include", path, driver.name, "-o", "driver", "-lm"], folder)
    except RunError as error:
        cause = re.search(r".*(error:|undefined reference).*", str(error))
        raise FunctionError(
            f"{function.path} does not compile: {cause[0] if cause else error}"
        ) from None
    return [str(folder / "driver"), *given]


def _c_arguments(function: FunctionFile) -> list[str]:
    source = function.path.read_text(encoding="utf-8", errors="replace")
    source = re.sub(r"/\*.*?\*/|//[^\n]*", " ", source, flags=re.DOTALL)
    found = re.search(rf"\b{function.name}\s*\(([^()]*)\)\s*\{{", source)
    if not found:
        raise FunctionError(
            f"{function} cannot be used: the file does not compile, or defines no function of "
            "that name"
        )
    declared = [each.split() for each in found[1].split(",") if each.strip() not in ("", "void")]
    if not all(word.isidentifier() for words in declared for word in words):
        raise FunctionError(f"{function} must take plain numbers, and no pointer or array")
    return [words[-1] for words in declared]


def serve_python(
    function: Callable[..., Any] | FunctionFile, requests: IO[str], replies: IO[str]
) -> None:
    """The driver of Python, which runs in a process of its own."""

    def reply(text: str) -> None:
        sys.stdout.flush()
        print(" ".join(text.split()), file=replies, flush=True)

    try:
        call = _loaded(function) if isinstance(function, FunctionFile) else function
        formal = _python_arguments(call)
    except BaseException as error:
        return reply(f"unusable {error if isinstance(error, FunctionError) else _told(error)}")
    reply("ready " + " ".join(x.name + "=" * (x.default is not x.empty) for x in formal))
    for line in requests:
        words = zip(formal, line.split(), strict=True)
        given = [(x, x.default if word == "NA" else _number(word)) for x, word in words]
        try:
            result = call(
                *(value for x, value in given if x.kind != x.KEYWORD_ONLY),
                **{x.name: value for x, value in given if x.kind == x.KEYWORD_ONLY},
            )
            reply(_python_reply(result))
        except BaseException as error:
            reply(f"raises {_told(error)}")


def _number(word: str) -> float:
    return int(word) if word.lstrip("-").isdigit() else float(word)


def _loaded(function: FunctionFile) -> Callable[..., Any]:
    sys.path.insert(0, str(function.path.resolve().parent))
    sys.argv = [str(function.path)]
    found: Callable[..., Any] | None = runpy.run_path(str(function.path)).get(function.name)
    if not callable(found):
        raise FunctionError("it defines no function of that name")
    return found


def _python_arguments(call: Callable[..., Any]) -> list[inspect.Parameter]:
    if isinstance(call, Code):
        return [inspect.Parameter(x, inspect.Parameter.POSITIONAL_ONLY) for x in call.arguments]
    formal = inspect.signature(call).parameters.values()
    return [x for x in formal if x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD)]


def _python_reply(result: Any) -> str:
    if getattr(result, "size", None) == 1:  # NumPy's scalars, and arrays of one number
        result = result.item()
    if isinstance(result, complex):  # a root of a negative number, which is nan elsewhere
        return f"value {'nan' if result.imag else result.real}"
    is_number = isinstance(result, numbers.Real | Decimal) or getattr(result, "is_number", False)
    if is_number and not isinstance(result, bool):
        return f"value {float(result)!r}"
    return "returns " + ("None" if result is None else f"a value of type {type(result).__name__}")


def _told(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")
