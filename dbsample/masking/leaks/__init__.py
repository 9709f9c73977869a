"""The leak check: a search of all that is written for the originals of what was masked.

It takes three steps, so that the originals need not be in memory together. The words of what is
written go into a `Vocabulary`. The originals then pass by, and only those are held whose words are
all in it, which are few. Only if there are any does a `Finder` go through the text again, to find
their exact places and to put their masks there.
"""
