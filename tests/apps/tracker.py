"""A Roundup issue tracker on SQLite. `python -m tests.apps.tracker fill|check FOLDER`."""

import io
import os
import random
import re
import sys
from contextlib import closing
from http.cookies import SimpleCookie
from pathlib import Path
from urllib.parse import urlencode
from wsgiref.util import setup_testing_defaults

from roundup import init, instance
from roundup.cgi.wsgi_handler import RequestDispatcher
from roundup.date import Date
from roundup.password import Password

from tests.apps.people import LOGIN, OLD_PASSWORD, PEOPLE

ISSUES = 250
SITE = "http://localhost/"
SETTINGS = {
    "tracker_web": SITE,
    "rdbms_backend": "sqlite",
    "indexer": "native",
    "password_pbkdf2_default_rounds": "1000",
    "mail_domain": "example.org",
    "mail_host": "localhost",
    "mail_debug": "mail.log",  # Mail goes to this file, and to no server.
}


def fill(home):
    template = Path(sys.prefix, "share", "roundup", "templates", "classic")
    init.install(home, str(template), settings=SETTINGS)
    tracker, pick = instance.open(home), random.Random(1)
    tracker.init(Password(OLD_PASSWORD, config=tracker.config))
    with closing(tracker.open(LOGIN)) as db:
        users = [
            db.user.create(
                username=p.login, realname=p.name, address=p.email, phone=p.phone, roles="User"
            )
            for p in PEOPLE
        ]
        keywords = [db.keyword.create(name=name) for name in ("printing", "billing", "layout")]
        for number in range(ISSUES):
            caller = pick.choice(PEOPLE)
            text = f"{caller.name} rang from {caller.phone}. Reply to {caller.email}."
            message = db.msg.create(
                content=text, author=pick.choice(users), date=Date("2024-05-06")
            )
            db.issue.create(
                title=f"Proof {number} for {caller.name}" if number % 4 else f"Paper jam {number}",
                priority="bug",
                keyword=pick.sample(keywords, 1),
                assignedto=pick.choice(users),
                messages=[message],
            )
        db.commit()


class Browser:
    def __init__(self, home):
        self._application, self._cookies = RequestDispatcher(home), SimpleCookie()

    def open(self, address, form=None):
        """The status and the page."""
        path, _, query = address.partition("?")
        body, answer, page = urlencode(form or {}).encode(), {}, io.BytesIO()
        request = {
            "REQUEST_METHOD": "POST" if form else "GET",
            "PATH_INFO": f"/{path}",
            "QUERY_STRING": query,
            "CONTENT_TYPE": "application/x-www-form-urlencoded",
            "CONTENT_LENGTH": str(len(body)),
            "HTTP_HOST": "localhost",
            "HTTP_ORIGIN": SITE.rstrip("/"),
            "HTTP_REFERER": SITE,
            "HTTP_COOKIE": "; ".join(f"{name}={c.value}" for name, c in self._cookies.items()),
            "wsgi.input": io.BytesIO(body),
        }
        setup_testing_defaults(request)

        def start(status, headers):
            answer["status"] = int(status[:3])
            for name, value in headers:
                if name.lower() == "set-cookie":
                    self._cookies.load(value)
            return page.write

        self._application(request, start)
        return answer["status"], page.getvalue().decode()

    def logs_in(self, password):
        self.open("", {"@action": "login", "__login_name": LOGIN, "__login_password": password})
        return f"Hello, {LOGIN}" in self.open("")[1]


def check(home):
    with closing(instance.open(home).open(LOGIN)) as db:
        assert not db.db_version_updated, "it had to migrate"
        issues = db.issue.list()
        assert 0 < len(issues) < ISSUES, len(issues)
    browser = Browser(home)
    assert not browser.logs_in(OLD_PASSWORD)
    assert browser.logs_in(os.environ["DBSAMPLE_LOGIN_PASSWORD"])
    for address in ("issue", "user", "user1", *(f"issue{id}" for id in issues[:10])):
        status, page = browser.open(address)
        assert (status, "</html>" in page, "error-message" in page) == (200, True, False), address

    token = re.search(r'name="@csrf"[^>]*value="([^"]+)"', browser.open("issue?@template=item")[1])
    form = {"@action": "new", "@csrf": token[1], "title": "Fresh", "priority": "bug"}
    assert browser.open("issue", form)[0] == 302
    assert "Fresh" in browser.open("issue?@columns=title&@search_text=fresh")[1]


if __name__ == "__main__":
    {"fill": fill, "check": check}[sys.argv[1]](sys.argv[2])
