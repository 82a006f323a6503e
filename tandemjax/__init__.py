from tandemjax.model.signals import gaussian
from tandemjax.model.sensor import Sensor
from tandemjax.model.network import Tandem, bit_flip_channel
from tandemjax.model.evaluation import evaluate
from tandemjax.solvers.api import design, design_many
