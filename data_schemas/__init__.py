"""From files to checked, labelled data: readers, variables, stations and time steps."""
