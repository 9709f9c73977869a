"""Reading a query's rows, once and without writing: a base class and a module per engine."""
