<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE a [<!ENTITY e "<b c='&f;'>x</b>"><!ENTITY f "&#233;"><!ATTLIST b i ID #IMPLIED d CDATA "1">]>
<a xmlns="urn:a" xmlns:p="urn:p"><!--c--><?p q?>&e;<p:b p:c="1 &amp; 2"/><![CDATA[<]]>é</a>
