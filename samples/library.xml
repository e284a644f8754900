<?xml version="1.0" encoding="UTF-8"?>
<library>
  <books>
    <book id="b1" year="1813" lang="en">
      <title>Pride and Prejudice</title>
      <author>Jane Austen</author>
      <shelf>007</shelf>
    </book>
    <book id="b2" year="1815" lang="en">
      <title>Emma</title>
      <author>Jane Austen</author>
      <shelf>007</shelf>
    </book>
    <book id="b3" year="1851" lang="en">
      <title>Moby-Dick; or, The Whale</title>
      <author>Herman Melville</author>
      <shelf>012</shelf>
    </book>
    <book id="b4" year="1862" lang="fr">
      <title>Les Misérables</title>
      <author>Victor Hugo</author>
      <shelf>031</shelf>
    </book>
    <book id="b5" year="1915" lang="de">
      <title>Die Verwandlung</title>
      <author>Franz Kafka</author>
      <shelf>044</shelf>
    </book>
    <book id="b6" year="1925" lang="de">
      <title>Der Process</title>
      <author>Franz Kafka</author>
    </book>
  </books>
  <loans>
    <loan book="b2" card="1041" due="2031-03-02"/>
    <loan book="b5" card="1041" due="2031-03-09"/>
    <loan book="b2" card="2210" due="2031-04-15"/>
    <loan book="b3" card="3307" due="2031-04-20"/>
  </loans>
</library>
