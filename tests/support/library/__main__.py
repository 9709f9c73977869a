"""Run in an empty folder, with the database's settings as JSON in LIBRARY_DB."""

import json
import os
import random
import sys
from datetime import timedelta
from pathlib import Path
from uuid import UUID

import django
from django.apps import apps
from django.conf import settings
from django.core.management import call_command

CONTRIB = ["admin", "auth", "contenttypes", "sessions", "messages"]
MIDDLEWARE = [
    "sessions.middleware.Session",
    "auth.middleware.Authentication",
    "messages.middleware.Message",
]
CONTEXT = [
    "django.template.context_processors.request",
    "django.contrib.auth.context_processors.auth",
]

urlpatterns = []


def fill():
    from tests.support.library import models as m

    pick = random.Random(1)
    subjects = [m.Subject.objects.create(name=f"subject {n}") for n in range(8)]
    users = [m.User.objects.create(username=f"reader{n}") for n in range(300)]
    m.Card.objects.bulk_create(m.Card(user=user, number=UUID(int=user.pk)) for user in users)
    items = [m.Novel.objects.create(title=f"novel {n}", pages=n) for n in range(300)]
    items += [m.Record.objects.create(title="record", length=timedelta(n)) for n in range(300)]
    for item in items:
        item.subjects.set(pick.sample(subjects, 2))
        item.similar.add(pick.choice(items))
    loans = [m.Loan.objects.create(reader=pick.choice(users)) for _ in range(600)]
    m.LoanLine.objects.bulk_create(m.LoanLine(loan=x, item=pick.choice(items)) for x in loans * 2)
    notices = [m.Notice.objects.create(id=UUID(int=n << 100)) for n in range(50)]
    for about in [*pick.sample(loans, 300), *pick.sample(items, 200), *notices]:
        m.Note.objects.create(author=pick.choice(users), about=about)


def check():
    from django.contrib import admin
    from django.test import Client
    from django.urls import path, reverse

    from tests.support.library import models as m

    call_command("migrate", "--check")
    admin.site.register(apps.get_app_config("library").get_models())
    urlpatterns.append(path("admin/", admin.site.urls))
    client = Client()
    client.force_login(m.User.objects.create_superuser("root"))
    for model in admin.site._registry:
        name = f"admin:{model._meta.app_label}_{model._meta.model_name}"
        pages = [reverse(f"{name}_changelist"), reverse(f"{name}_add")]
        pages += [reverse(f"{name}_change", args=[row.pk]) for row in model.objects.all()[:2]]
        assert [client.get(page).status_code for page in pages] == [200] * len(pages), name
    assert m.Note.objects.exists() and all(note.about for note in m.Note.objects.all())
    assert m.Item.objects.count() == m.Novel.objects.count() + m.Record.objects.count()
    assert {item.subjects.count() for item in m.Item.objects.all()} == {2}
    assert m.User.objects.filter(card=None).count() == 1
    novel = m.Novel.objects.create(title="new", pages=1)
    m.LoanLine.objects.create(loan=m.Loan.objects.create(reader=m.User.objects.first()), item=novel)


def main(command):
    Path("moves").mkdir(exist_ok=True)
    Path("moves/__init__.py").touch()
    sys.path.append(os.getcwd())
    options = {
        "context_processors": [*CONTEXT, "django.contrib.messages.context_processors.messages"]
    }
    settings.configure(
        DATABASES={"default": json.loads(os.environ["LIBRARY_DB"])},
        INSTALLED_APPS=[*(f"django.contrib.{name}" for name in CONTRIB), __package__],
        MIDDLEWARE=[f"django.contrib.{name}Middleware" for name in MIDDLEWARE],
        TEMPLATES=[
            {
                "BACKEND": "django.template.backends.django.DjangoTemplates",
                "APP_DIRS": True,
                "OPTIONS": options,
            }
        ],
        MIGRATION_MODULES={"library": "moves"},
        DEFAULT_AUTO_FIELD="django.db.models.BigAutoField",
        ROOT_URLCONF="__main__",
        ALLOWED_HOSTS=["testserver"],
        SECRET_KEY="for tests",
        STATIC_URL="/static/",
    )
    django.setup()
    if command == "check":
        check()
        return
    call_command("makemigrations", "library", verbosity=0)
    call_command("migrate", verbosity=0)
    if command == "fill":
        django.db.transaction.atomic(fill)()


if __name__ == "__main__":
    main(sys.argv[1])
