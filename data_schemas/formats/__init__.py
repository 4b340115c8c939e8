"""From a sheet of text to its columns of results, in whichever layout or agency's format it comes."""
