"""A Wagtail site: a magazine with sections, articles and comments."""
