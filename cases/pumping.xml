<?xml version="1.0" encoding="UTF-8"?>
<!-- Two pumping lines on one supply. The figures are illustrative. -->
<opsa-mef>
  <define-fault-tree name="Pumping">
    <define-gate name="NoFlow">
      <or><gate name="BothLines"/><basic-event name="Valve"/></or>
    </define-gate>
    <define-gate name="BothLines">
      <and><gate name="LineA"/><gate name="LineB"/></and>
    </define-gate>
    <define-gate name="LineA">
      <or><basic-event name="PumpA"/><basic-event name="Supply"/></or>
    </define-gate>
    <define-gate name="LineB">
      <or><basic-event name="PumpB"/><basic-event name="Supply"/></or>
    </define-gate>
    <define-CCF-group name="Pumps" model="beta-factor">
      <label>Both pumps fail together</label>
      <members><basic-event name="PumpA"/><basic-event name="PumpB"/></members>
      <distribution><exponential><float value="4e-4"/><system-mission-time/></exponential></distribution>
      <factor level="2"><float value="0.05"/></factor>
    </define-CCF-group>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="Supply">
      <label>The power supply fails</label>
      <exponential><float value="5e-5"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="Valve">
      <label>The outlet valve does not open</label>
      <float value="2e-4"/>
    </define-basic-event>
  </model-data>
</opsa-mef>
