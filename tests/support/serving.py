"""`serve` in a process of its own, and the guarded application without a socket."""

import html
import json
import re
import subprocess
import sys
from contextlib import contextmanager

from werkzeug.test import Client

from capital_engine.web.application import make_application
from capital_engine.web.guard import Guard, cookie_name
from capital_engine.workspace.browsing import Reader
from tests.support.banks import BOOK, DAYS, Bank
from tests.support.books import bond

TOKEN, PORT = "a-token-for-tests", 80
MARKUP = "<script>alert(1)</script>"
FORMULA = "=1+1"


def corrected_bank(folder, url=None):
    """Runs 1 to 4 are its four days. Run 5 corrects the last, in which LONG, in row 2, doubles."""
    bank = Bank(folder, url, settings="[limits]\nvar_1d = 1000\n")
    odd = bond(MARKUP, 1_000_000, "2027-05-15", price=100, book=FORMULA)
    for day in DAYS:
        bank.write(f"positions-{day}.csv", [*BOOK, odd])
    bank.loaded().with_runs(DAYS[0], DAYS[-1])
    doubled = bond("LONG", 20_000_000, "2030-05-15", price=101.5)
    file = bank.write("corrected.csv", [doubled, BOOK[1], odd])
    return bank.once("corrected", lambda: bank.load_positions(file, DAYS[-1], reason=MARKUP)).with_runs(DAYS[-1])


def client_of(folder, url=None, *, signed_in=True, language="en", other_hosts=()):
    client = Client(Guard(make_application(Reader(folder, url), language), TOKEN, PORT, other_hosts))
    if signed_in:
        client.set_cookie(cookie_name(PORT), TOKEN)
    return client


def crawl(client, *, every_figure=True):
    """One address of each form that links lead to from the overview, with its response.

    Without `every_figure`, one explanation of each section, one download of each view and one instrument stand for
    the rest, which ask the database the same.
    """
    waiting, seen, figure = ["/"], set(), r"\w+\.\w+" if every_figure else r"\w+"
    for address in waiting:
        form = re.sub(r"\b(?<!loads/)\d+", "N", address)
        form = re.sub(rf"(figure={figure})[^&]*", r"\1", form)
        form = re.sub(r"\?.*(csv=[\w-]+)", r"?\1", form)  # one download of each table of a view
        if not every_figure:
            form = re.sub(r"\b(csv|id|instrument|sort)=[^&]*", r"\1", form)
        if form in seen or ("csv=" in address and "figure=" in address):
            continue
        seen.add(form)
        response = client.get(address)
        yield address, response
        if response.mimetype == "text/html":
            waiting += map(html.unescape, re.findall(r'href="(/[^"]*)"', response.text))


@contextmanager
def serving(folder, *options):
    """Gives the link."""
    command = [sys.executable, "-m", "capital_engine", "-C", folder, "serve", "--port", "0", "--json", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield json.loads(server.stdout.readline())["url"]
        finally:
            server.terminate()
