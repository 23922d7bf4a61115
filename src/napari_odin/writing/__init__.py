"""Everything that is exported: tables, lists, stacks, saved results and the report."""
