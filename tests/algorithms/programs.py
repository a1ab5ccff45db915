"""Small programs whose figures have closed forms."""

from tests.support import osil, univariate

UNIFORM = '<uniform a="0" b="100"/>'


def outcomes(*pairs):
    listed = "".join(f'<el prob="{probability}">{value}</el>' for value, probability in pairs)
    return f"<empiricalDiscrete>{listed}</empiricalDiscrete>"


def newsvendor(law, direction="max", sequence="After", stage=1, order="", element='<con idx="1" type="ub"/>'):
    """Order at 1, and sell at 4 no more than the order or the demand, which has `law`. Minimising negates it."""
    sign = 1 if direction == "max" else -1
    stages = [
        f'<stage><variables numberOfVariables="1"/><constraints numberOfConstraints="{rows}"/></stage>'
        for rows in (0, 2)
    ]
    return osil(
        f'<variables numberOfVariables="2"><var name="order" {order}/><var name="sold"/></variables>'
        f'<objectives><obj maxOrMin="{direction}" numberOfObjCoef="2">'
        f'<coef idx="0">{-sign}</coef><coef idx="1">{4 * sign}</coef></obj></objectives>'
        '<constraints numberOfConstraints="2"><con ub="0"/><con ub="50"/></constraints>'
        '<linearConstraintCoefficients numberOfValues="3"><start><el>0</el><el>1</el><el>3</el></start>'
        "<rowIdx><el>0</el><el>0</el><el>1</el></rowIdx><value><el>-1</el><el>1</el><el>1</el></value>"
        f'</linearConstraintCoefficients><stages numberOfStages="2">{"".join(stages)}</stages>'
        f'<stochasticInformation decisionEventSequence="decision{sequence}Event"><eventTree><implicitTree>'
        f'<randomVariables numberOfDistributions="1">{univariate(law, stage)}</randomVariables>'
        f'<stochasticElements numberOfElements="1">{element}</stochasticElements>'
        "</implicitTree></eventTree></stochasticInformation>"
    )
