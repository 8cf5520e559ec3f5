<opsa-mef>
<define-initiating-event name="I" event-tree="E"/>
<define-rule name="R"><set-house-event name="H"><constant value="true"/></set-house-event></define-rule>
<define-event-tree name="E"><define-functional-event name="F"/><define-sequence name="S"/>
<define-sequence name="L"><event-tree name="O"/></define-sequence>
<define-branch name="B"><if><test-functional-event name="F" state="no"/><rule name="R"/><block/></if>
<collect-formula><gate name="T"/></collect-formula><sequence name="S"/></define-branch>
<initial-state><fork functional-event="F">
<path state="no"><collect-expression><float value="0.2"/></collect-expression><branch name="B"/></path>
<path state="part"><collect-expression><float value="0.3"/></collect-expression><branch name="B"/></path>
<path state="yes"><collect-formula><not><gate name="T"/></not></collect-formula><sequence name="L"/></path>
</fork></initial-state></define-event-tree>
<define-event-tree name="O"><define-sequence name="U"/><initial-state><sequence name="U"/></initial-state></define-event-tree>
<define-gate name="T"><or><event name="A"/><event name="H"/></or></define-gate>
<define-house-event name="H"/><define-basic-event name="A"><float value="0.1"/></define-basic-event>
</opsa-mef>
