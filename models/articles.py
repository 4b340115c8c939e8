"""The title of each model, and the DOI of the article that it follows."""

ARTICLES = {
    "mdm": ("Niche-based metacommunity", "10.1016/j.jenvman.2023.117562"),
    "metapopulation": ("Persistence of a species in a branching river", "10.1111/fwb.13435"),
    "consumer-resource": ("Cycles of a consumer and its resource", "10.1111/fwb.12998"),
    "meta-ecosystem": ("Functional groups along the river continuum", "10.1111/oik.09372"),
    "food-web": ("Food webs along the river", "10.3389/fevo.2023.1147834"),
}
