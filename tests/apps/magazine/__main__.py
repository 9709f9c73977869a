"""`python -m tests.apps.magazine fill|check URL`, in a folder that both commands share."""

import os
import random
import sys
from pathlib import Path

import django
from django.conf import settings
from django.core.management import call_command
from sqlalchemy import make_url

from tests.apps.people import LOGIN, OLD_PASSWORD, PEOPLE

ARTICLES = 80
WAGTAIL = ["contrib.redirects", "sites", "users", "documents", "images", "search", "admin"]
DJANGO = ["auth", "contenttypes", "sessions", "messages", "staticfiles", "postgres"]
MIDDLEWARE = [
    "sessions.middleware.Session",
    "auth.middleware.Authentication",
    "messages.middleware.Message",
]
CONTEXT = [
    "django.template.context_processors.request",
    "django.contrib.auth.context_processors.auth",
    "django.contrib.messages.context_processors.messages",
]

urlpatterns = []


def fill():
    from django.contrib.auth.models import Group, User
    from wagtail.models import Comment, Site

    from tests.apps.magazine.models import Article, Section

    call_command("makemigrations", "magazine", verbosity=0)
    call_command("migrate", verbosity=0)
    pick, editors = random.Random(1), Group.objects.get(name="Editors")
    User.objects.create_superuser(LOGIN, "desk@example.org", OLD_PASSWORD)
    users = [
        User.objects.create(
            username=p.login, email=p.email, first_name=p.given, last_name=p.surname
        )
        for p in PEOPLE
    ]
    editors.user_set.set(users)
    home = Site.objects.get().root_page
    sections = [home.add_child(instance=Section(title=title)) for title in ("Tides", "Ships")]
    for number in range(ARTICLES):
        author, source = pick.choice(users), pick.choice(PEOPLE)
        body = f"<p>The harbour froze, says {source.name} ({source.email}).</p>"
        article = Article(title=f"Report {number}", author=author, owner=author, body=body)
        pick.choice(sections).add_child(instance=article)
        revision = article.save_revision(user=author, log_action=True)
        Article.objects.filter(pk=article.pk).update(live_revision=revision)
        if number % 5 == 0:
            text = f"Ring {source.name} on {source.phone}"
            Comment.objects.create(page=article, user=author, text=text, contentpath="body")


def check():
    from django.test import Client
    from wagtail.models import Page

    from tests.apps.magazine.models import Article, Section

    call_command("migrate", check_unapplied=True, verbosity=0)
    assert not any(Page.find_problems()), "the tree of pages is broken"
    articles, client = list(Article.objects.all()), Client()
    assert 0 < len(articles) < ARTICLES, len(articles)
    assert not client.login(username=LOGIN, password=OLD_PASSWORD)
    form = {"username": LOGIN, "password": os.environ["DBSAMPLE_LOGIN_PASSWORD"]}
    assert client.post("/admin/login/", form).status_code == 302
    pages = ["/", "/admin/", "/admin/users/", "/admin/groups/", "/admin/reports/site-history/"]
    for page in articles[:3]:
        own = f"/admin/pages/{page.pk}"
        pages += [page.url, f"{own}/edit/", f"{own}/history/"]
        pages.append(f"/admin/pages/{page.get_parent().pk}/")
    assert [page for page in pages if client.get(page).status_code != 200] == []
    assert articles[0].title in [found.title for found in Article.objects.search(articles[0].title)]

    section = Section.objects.first()
    form = {"title": "Fresh", "slug": "fresh", "body": "null", "action-publish": "1"}
    form |= {"comments-TOTAL_FORMS": 0, "comments-INITIAL_FORMS": 0}
    added = client.post(f"/admin/pages/add/magazine/article/{section.pk}/", form)
    assert added.status_code == 302, added.context["form"].errors
    assert b"Fresh" in client.get(f"{section.url}fresh/").content


def configure(address):
    url = make_url(address)
    login = {"HOST": url.host, "PORT": url.port, "USER": url.username, "PASSWORD": url.password}
    Path("magazine_migrations").mkdir(exist_ok=True)
    Path("magazine_migrations/__init__.py").touch()
    Path("page.html").write_text("<h1>{{ page.title }}</h1>{{ page.body }}")
    settings.configure(
        DATABASES={
            "default": {"ENGINE": "django.db.backends.postgresql", "NAME": url.database, **login}
        },
        INSTALLED_APPS=[
            "tests.apps.magazine",
            *(f"wagtail.{name}" for name in WAGTAIL),
            *("wagtail", "modelcluster", "taggit"),
            *(f"django.contrib.{name}" for name in DJANGO),
        ],
        MIDDLEWARE=[f"django.contrib.{name}Middleware" for name in MIDDLEWARE],
        MIGRATION_MODULES={"magazine": "magazine_migrations"},
        TEMPLATES=[
            {
                "BACKEND": "django.template.backends.django.DjangoTemplates",
                "DIRS": ["."],
                "APP_DIRS": True,
                "OPTIONS": {"context_processors": CONTEXT},
            }
        ],
        ALLOWED_HOSTS=["*"],
        DEFAULT_AUTO_FIELD="django.db.models.BigAutoField",
        ROOT_URLCONF=__name__,
        SECRET_KEY="for a test",
        STATIC_URL="/static/",
        WAGTAIL_ENABLE_UPDATE_CHECK=False,
        WAGTAIL_GRAVATAR_PROVIDER_URL=None,
        WAGTAIL_SITE_NAME="Magazine",
        WAGTAILADMIN_BASE_URL="http://localhost",
    )
    django.setup()
    from django.urls import include, path

    urlpatterns.extend(
        [path("admin/", include("wagtail.admin.urls")), path("", include("wagtail.urls"))]
    )


if __name__ == "__main__":
    configure(sys.argv[2])
    {"fill": fill, "check": check}[sys.argv[1]]()
