"""A model in the files that each recogniser loads. `nightgram.exports.run` has the functions."""
