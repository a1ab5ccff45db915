"""Small valid files in the 2017 dialect: order x at 1, and then buy y at 3 so that x + y covers a demand."""

CORE = """<osil xmlns="os.optimizationservices.org"><instanceData>
<variables numberOfVariables="2"><var name="x"/><var name="y"/></variables>
<objectives><obj numberOfObjCoef="2"><coef idx="0">1</coef><coef idx="1">3</coef></obj></objectives>
<constraints numberOfConstraints="2"><con lb="0"/><con lb="0"/></constraints>
<linearConstraintCoefficients numberOfValues="3"><start><el>0</el><el>2</el><el>3</el></start>
<rowIdx><el>0</el><el>1</el><el>1</el></rowIdx><value><el mult="3">1</el></value></linearConstraintCoefficients>
"""
STAGES = """<multilevelAndStochasticProgramming>
<levelsOrTimeStages numberOfStages="2">
<stage><variables numberOfVar="1"><var><el>0</el></var></variables></stage>
<stage><variables numberOfVar="1"><var><el>1</el></var></variables>
<constraints numberOfCon="2"><con><el>1</el><el>0</el></con></constraints></stage>
</levelsOrTimeStages>
<stochasticElements numberOfStochEl="3">
<con idx="0" attr="lb"/>
<con idx="1" attr="lb"/>
<linearConstraintCoefficient rowIdx="0" colIdx="0"/>
</stochasticElements>
"""
END = "</multilevelAndStochasticProgramming></instanceData></osil>"
SCENARIOS = f"""{CORE}{STAGES}<scenarioData numberOfScenarios="3">
<scenario parentIdx="-1" stage="0" prob="0.5" numberOfChanges="3">
<changesFromBase><idx><el mult="3" incr="1">0</el></idx><value><el>1</el><el>4</el><el>1</el></value></changesFromBase>
</scenario>
<scenario parentIdx="0" stage="1" prob="0.2" numberOfChanges="1">
<changesFromBase><idx><el>1</el></idx><value><el>6</el></value></changesFromBase></scenario>
<scenario parentIdx="0" stage="1" prob="0.3" baseIdx="-1" numberOfChanges="0"/>
</scenarioData>{END}"""
COIN = '<empiricalDiscrete numberOfEl="2"><el value="1" prob="0.75"/><el value="2" prob="0.25"/></empiricalDiscrete>'
# For draws a and b: row 0 is a x >= a, and the demand is 1 b + 2 a + 0 a + 3 a + 10.
IMPLICIT = f"""{CORE}<matrices numberOfMatrices="2">
<matrix numberOfRows="2" numberOfColumns="1"><constantElements numberOfValues="2">
<start><el>0</el><el>2</el></start><index><el>0</el><el>1</el></index><value><el mult="2">1</el></value>
</constantElements></matrix>
<matrix numberOfRows="1" numberOfColumns="5"><constantElements numberOfValues="4">
<start><el mult="3" incr="1">0</el><el mult="3" incr="1">2</el></start><index><el mult="4">0</el></index>
<value><el mult="3" incr="1">1</el><el>10</el></value></constantElements></matrix>
</matrices>
<distributions numberOfDist="1"><dist name="coin">
{COIN}
</dist></distributions>
{STAGES}<implicitTreeData numberOfRV="2">
<rv stageIdx="1" distributionIdx="0"><stochasticLocations numberOfEl="2"><el>0</el><el>2</el></stochasticLocations>
<linearTransformation idx="0"/></rv>
<rv stageIdx="1" distributionIdx="0"><stochasticLocations numberOfEl="1"><el>1</el></stochasticLocations>
<linearTransformation idx="1" addConstant="true" numberOfAR="1" numberOfMA="1">
<ar idx="0"/><ma idx="0"/></linearTransformation></rv>
</implicitTreeData>{END}"""


def edited(text, *edits):
    for old, new in edits:
        assert old in text, old
        text = text.replace(old, new, 1)
    return text.encode()


def softened(*constructs):
    """The edit that gives `IMPLICIT` these soft constraints."""
    listed = "".join(f"\n<softCon>{each}</softCon>" for each in constructs)
    end = "</implicitTreeData>"
    return end, f'<softConstraints numberOfSoftCon="{len(constructs)}">{listed}</softConstraints>{end}'
