"""Stored runs to workbooks. Words and layouts are data, in reports_templates/."""
