"""The marking page's server: on loopback, and deaf to whoever lacks its token."""

import asyncio
import contextlib
import gc
import getpass
import json
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import jinja2
from tornado import httpserver, netutil, routing, web

from labkit.course.files import digest, file_name
from labkit.course.grading.journal import lines
from labkit.course.grading.pages import points
from labkit.course.marking import names, own_work, pdf_pages
from labkit.course.marking.background import Publisher
from labkit.course.marking.session import Place, Session, View
from labkit.course.report import inert, maths
from labkit.errors import DataError

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__), autoescape=True, undefined=jinja2.StrictUndefined
)
_TEMPLATES.filters |= {"points": points, "typeset": inert.from_markdown}


class Site:
    """What the handlers share. A PDF can read its own address, so files have a lesser token."""

    def __init__(self, out: Path) -> None:
        self.session, self.reader = Session(out), pdf_pages.Reader()
        self.token, self.file_token = secrets.token_urlsafe(24), secrets.token_urlsafe(24)
        self.pdf_thread = ThreadPoolExecutor(1)
        self.strips = lru_cache(1000)(lambda path, _: self.reader.run(pdf_pages.strips, path))
        self.session.go(
            {"lab": "", "name": "", "student": ""}, "here", View()
        )  # Is there any work?
        self.publisher = Publisher(out)
        gc.freeze()  # Sweeping a whole class's records would stall an answer now and then.

    def close(self) -> None:
        self.pdf_thread.shutdown(cancel_futures=True)
        self.reader.close()
        self.publisher.close()


class _Handler(web.RequestHandler):
    for_files = False
    abandoned = False

    def initialize(self, site: Site) -> None:
        self.site, self.session = site, site.session

    def set_default_headers(self) -> None:
        self.set_header("Content-Security-Policy", _POLICY)
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("Referrer-Policy", "no-referrer")
        self.set_header("Cache-Control", "no-store")

    def prepare(self) -> None:
        token = self.site.file_token if self.for_files else self.site.token
        if not secrets.compare_digest(self.asked("token").encode(), token.encode()):
            raise web.HTTPError(403)
        if not self.for_files:
            self.session.refresh()

    def on_connection_close(self) -> None:
        self.abandoned = True

    def log_exception(self, kind: Any, error: Any, traceback: Any) -> None:
        if not isinstance(error, DataError | OSError | web.HTTPError):
            super().log_exception(kind, error, traceback)

    def write_error(self, status_code: int, **details: Any) -> None:
        error = details.get("exc_info", [None] * 3)[1]
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        if status_code == 403:
            self.finish("Open the address that `labkit mark` printed last.")
        else:
            self.finish(str(error) if isinstance(error, DataError | OSError) else self._reason)

    def asked(self, name: str) -> str:
        return self.get_query_argument(name, "", strip=False)

    @property
    def view(self) -> View:
        return View(self.asked("by"), self.asked("share"), self.asked("hide") == "true")

    @property
    def address(self) -> dict[str, str]:
        return {name: self.asked(name) for name in ("lab", "name", "student")}

    def kept(self, name: str) -> Path | None:
        path = (self.session.out / name).resolve()
        return path if path.is_file() and path.is_relative_to(self.session.out) else None

    def file_address(self, kind: str, place: Place, pdf: Path, **more: int) -> str:
        query = place.address | {"token": self.site.file_token, "saved": pdf.stat().st_mtime_ns}
        return f"/{kind}?{urlencode(query | more | ({'hide': 'true'} if self.view.hide else {}))}"

    def hidden(self, place: Place) -> tuple[str, ...]:
        """The names that must not be seen."""
        team = self.session.marks.team(place.record)
        return names.names_of(team, self.session.out) if self.view.hide else ()

    async def with_pdf(self, job: Callable[..., Any], *arguments: object) -> Any:
        return await asyncio.wrap_future(self.site.pdf_thread.submit(job, *arguments))

    async def strips(self, pdf: Path) -> list[pdf_pages.Strip]:
        return await self.with_pdf(self.site.strips, pdf, pdf.stat().st_mtime_ns)

    def state(self, place: Place) -> dict[str, Any]:
        return {
            "address": place.address,
            "panel": self.session.panel(place),
            "lists": self.session.lists(place, self.view),
            "trouble": self.site.publisher.trouble,
        }


class _Page(_Handler):
    def get(self) -> None:
        marker = "a marker"
        with contextlib.suppress(OSError, KeyError, ImportError):
            marker = getpass.getuser()
        self.write(
            _TEMPLATES.get_template("page.html").render(
                token=self.site.token,
                folder=digest(str(self.session.out)),
                marker=marker,
                unmarkable=sum(
                    record.answers is None for record in self.session.marks.store.records
                ),
            )
        )


class _Static(_Handler):
    def get(self, suffix: str) -> None:
        kind = "css" if suffix == "css" else "javascript"
        self.set_header("Content-Type", f"text/{kind}; charset=utf-8")
        self.write((Path(__file__).with_name("static") / f"page.{suffix}").read_bytes())


class _Answer(_Handler):
    def get(self) -> None:
        session, view = self.session, self.view
        place, news = session.go(self.address, self.asked("move"), view)
        lab, cell, record = place.lab, place.cell, place.record
        pdf = self.kept(record.pdf)
        exercises = [c for c in lab.cells[: lab.cells.index(cell)] if c.is_solution]
        parts: Any = _TEMPLATES.get_template("answer.html").module
        answer = parts.answer(
            title=lab.heading(cell),
            prompt=record.asked.get(cell.name) or lab.prompt(cell),
            cell=cell,
            record=record,
            name=lambda student: session.name(student, view),
            flags=session.remarks(record.flags, place, view),
            notes=session.remarks(record.notes, place, view),
            pdf=self.file_address("pdf", place, pdf) if pdf else "",
        )
        for student in {match.other for match in record.matches} if view.hide else ():
            others = [each for each in session.marks.store.of(lab.name) if each.student == student]
            answer = names.hidden_in(answer, names.names_of(others, session.out))
        answer = names.hidden_in(answer, self.hidden(place))
        model = parts.model(exercises[-1] if cell.is_test and exercises else cell)
        ahead = session.go(place.address, "unmarked", view)[0].address
        self.write(
            self.state(place) | {"answer": answer, "model": model, "news": news, "ahead": ahead}
        )

    def post(self) -> None:
        try:
            place = self.session.save(json.loads(self.request.body))
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            self.set_status(400)
            self.set_header("Content-Type", "text/plain; charset=utf-8")
            self.finish(str(error) if isinstance(error, DataError) else "That is not a change.")
        else:
            self.site.publisher.when_idle()
            self.write(self.state(place))


def _of_pages(pictures: Mapping[int, Any], numbers: Iterable[int]) -> list[Any]:
    return [pictures[number] for number in numbers if number in pictures]


class _Work(_Handler):
    """Their PDF, which comes from a fresh run; or else what their notebook was saved with."""

    async def get(self) -> None:
        place = self.session.find(**self.address)
        lab, cell, record = place.lab, place.cell, place.record
        pdf, notebook = self.kept(record.pdf), self.kept(record.notebook)
        outputs: list[own_work.Output] = []
        strips, printed, problem, opening = [], [], "", (0, "start")
        try:
            strips = await self.strips(pdf) if pdf else []
        except DataError as error:
            problem = str(error)
        pictures = self._pictures(place, pdf, strips) if pdf else {}
        own = own_work.section(strips, lab, cell)
        typed = (record.answers or {}).get(cell.name, "")
        needs_values = bool(maths.expressions(typed))
        lacks_values = needs_values and bool(maths.expressions(record.printed(cell.name)))
        if needs_values or "![" in typed or (cell.is_question and not notebook):
            printed = _of_pages(pictures, own)
        if notebook and (not pictures or self.asked("source") == "notebook"):
            pictures = {}
            outputs, before = await asyncio.to_thread(own_work.outputs, notebook, lab, cell)
            opening = own_work.opening([(each.heading,) for each in outputs], before, cell)
        elif pictures:
            opening = own_work.opening([s.headings for s in strips], min(own, default=None), cell)
        nearby = _of_pages(pictures, range(opening[0] - 1, opening[0] + 2))
        parts: Any = _TEMPLATES.get_template("work.html").module
        work = parts.work(pictures, outputs, problem, bool(pdf), bool(notebook))
        self.write(
            {
                "work": names.hidden_in(work, self.hidden(place)),
                "printed": parts.printed(printed, lacks_values, bool(pdf), bool(notebook)),
                "opening": opening,
                "wanted": [address for address, _ in printed + nearby],
            }
        )

    def _pictures(
        self, place: Place, pdf: Path, strips: list[pdf_pages.Strip]
    ) -> dict[int, tuple[str, pdf_pages.Strip]]:
        # What comes before a report's first heading is its title and its authors.
        skips_title = self.view.hide and any(strip.headings for strip in strips)
        hidden = names.pattern(self.hidden(place))
        return {
            number: (
                self.file_address("strip", place, pdf, number=number),
                replace(strip, text=hidden.sub("■", strip.text)),
            )
            for number, strip in enumerate(strips)
            if strip.headings or not skips_title
        }


class _FileHandler(_Handler):
    for_files = True

    async def get(self, kind: str) -> None:
        place, number = self.session.find(**self.address), self.asked("number")
        if not (pdf := self.kept(place.record.pdf)):
            raise web.HTTPError(404)
        if kind == "pdf":
            name = file_name(self.session.name(place.record.student, View(hide=True)))
            # Chromium's viewer counts as a plug-in, which the page's policy would block.
            self.set_header("Content-Security-Policy", "default-src 'none'; object-src 'self'")
            self.set_header("Content-Type", "application/pdf")
            self.set_header("Content-Disposition", f'inline; filename="{name}.pdf"')
            if self.view.hide:
                self.write(
                    await self.with_pdf(
                        self.site.reader.run, pdf_pages.without_names, pdf, self.hidden(place)
                    )
                )
            else:
                self.write(pdf.read_bytes())
            return
        strip = {str(n): each for n, each in enumerate(await self.strips(pdf))}.get(number)
        if not strip:
            raise web.HTTPError(404)
        self.set_header("Content-Type", "image/jpeg")
        job = pdf_pages.picture, pdf, strip, self.hidden(place), 2 if self.asked("zoom") else 1
        picture = await self.with_pdf(lambda: b"" if self.abandoned else self.site.reader.run(*job))
        self.set_header("Cache-Control", "private, max-age=3600")
        self.write(picture)


class _Download(_Handler):
    def get(self) -> None:
        self.set_header("Content-Type", "application/octet-stream")
        self.set_header("Content-Disposition", 'attachment; filename="marks.jsonl"')
        self.write(lines(self.session.journal.changes.values()))


def _listen(out: Path) -> list[socket.socket]:
    """A folder keeps its port if it can, since the browser keeps unsent changes by port."""
    try:
        return netutil.bind_sockets(20000 + int(digest(str(out)), 16) % 10000, "127.0.0.1")
    except OSError:
        return netutil.bind_sockets(0, "127.0.0.1")


async def _run(site: Site, launch: bool) -> None:
    handlers = {
        "/": _Page,
        r"/page\.(css|js)": _Static,
        "/answer": _Answer,
        "/work": _Work,
        "/(pdf|strip)": _FileHandler,
        "/changes": _Download,
    }
    routes = [(path, handler, {"site": site}) for path, handler in handlers.items()]
    here = routing.Rule(routing.HostMatches(r"127\.0\.0\.1|localhost"), routes)
    application = web.Application([here], log_function=lambda _: None)
    sockets = _listen(site.session.out)
    httpserver.HTTPServer(application, max_body_size=1_000_000).add_sockets(sockets)
    address = f"http://127.0.0.1:{sockets[0].getsockname()[1]}/?token={site.token}"
    print(
        f"Mark at {address}\nEach change is saved at once. Press Ctrl+C here to stop.", flush=True
    )
    if launch:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    while True:
        await asyncio.sleep(0.5)  # On Windows, a wait with no limit is deaf to Ctrl+C.


def serve(out: Path, *, launch: bool = True) -> None:
    """Serve the marks folder until Ctrl+C, and leave grades.csv and the pages up to date."""
    site = Site(out.resolve())
    try:
        with contextlib.suppress(KeyboardInterrupt):
            asyncio.run(_run(site, launch))
    finally:
        site.close()
    print(site.publisher.trouble or f"The marks are in {out / 'grades.csv'}.")
