"""Writing into a supervisor's own workbook, by editing its XML in place. `form.Form` is the way in."""
