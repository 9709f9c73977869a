"""`--login`: one account comes with the subset, and gets a password that the user knows."""

from dbsample.subsets.login.accounts import Account, find
from dbsample.subsets.login.granting import PASSWORD_VARIABLE, Login

__all__ = ["PASSWORD_VARIABLE", "Account", "Login", "find"]
