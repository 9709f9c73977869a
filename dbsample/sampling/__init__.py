"""The mathematics of sampling. It uses the standard library alone and knows no SQL."""
