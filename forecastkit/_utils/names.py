"""The models that have a name, apart from them so that the command line's help need not load any.

A name is that of a class in ``forecastkit.models``, in lower case and with underscores.
"""

MODEL_NAMES = (
    "arima ets theta exponential_smoothing regression decomposed fourier croston sba tsb bagged "
    "gam mlp cnn rnn pattern_clusters mean naive seasonal_naive drift moving_average pretrained"
)
BLEND = "auto+pretrained"
