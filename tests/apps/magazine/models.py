from django.conf import settings
from django.db import models
from wagtail.fields import RichTextField
from wagtail.models import Page
from wagtail.search import index


class Section(Page):
    template = "page.html"


class Article(Page):
    template = "page.html"
    author = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True)
    body = RichTextField(blank=True)
    content_panels = (*Page.content_panels, "body")
    search_fields = (*Page.search_fields, index.SearchField("body"))
