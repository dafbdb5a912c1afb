"""The studies' names, apart from their code so that the command's help is instant."""

PAPERS = ("epilepsy-experts", "mi-extraction", "mrmr-bci", "multitask-emotion")
STUDIES = (*PAPERS, "own-data")
