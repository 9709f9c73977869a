from django.contrib.auth.models import User
from django.contrib.contenttypes.fields import GenericForeignKey
from django.contrib.contenttypes.models import ContentType
from django.db import models


class Subject(models.Model):
    name = models.CharField(max_length=30, unique=True)


class Item(models.Model):
    title = models.CharField(max_length=60)
    subjects = models.ManyToManyField(Subject)
    similar = models.ManyToManyField("self", blank=True)


class Novel(Item):
    pages = models.IntegerField()


class Record(Item):
    length = models.DurationField()


class Card(models.Model):
    user = models.OneToOneField(User, models.CASCADE)
    number = models.UUIDField(unique=True)


class Loan(models.Model):
    reader = models.ForeignKey(User, models.PROTECT)


class LoanLine(models.Model):
    loan = models.ForeignKey(Loan, models.CASCADE)
    item = models.ForeignKey(Item, models.PROTECT)


class Notice(models.Model):
    id = models.UUIDField(primary_key=True)


class Note(models.Model):
    author = models.ForeignKey(User, models.CASCADE)
    content_type = models.ForeignKey(ContentType, models.CASCADE)
    object_id = models.CharField(max_length=40)
    about = GenericForeignKey()
