<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented archive, for the demo. -->
<ead xmlns="urn:isbn:1-931666-22-9">
  <eadheader>
    <eadid>chorale</eadid>
    <filedesc><titlestmt><titleproper>Société chorale de Val-Fleuri</titleproper></titlestmt></filedesc>
  </eadheader>
  <archdesc level="fonds">
    <did><unitid>12 J</unitid><unittitle>Société chorale de Val-Fleuri</unittitle><unitdate>1889-1975</unitdate><origination><corpname>Société chorale de Val-Fleuri</corpname></origination><langmaterial><language langcode="fre">français</language></langmaterial></did>
    <scopecontent><p>Une chorale ouvrière, ses concours et ses tournées.</p></scopecontent>
    <dsc>
      <c level="series">
        <did><unitid>12 J 1-3</unitid><unittitle>Administration</unittitle><unitdate>1889-1975</unitdate></did>
        <c level="file">
          <did><unitid>12 J 1</unitid><unittitle>Statuts</unittitle><unitdate>1889</unitdate></did>
        </c>
        <c level="file">
          <did><unitid>12 J 2</unitid><unittitle>Procès-verbaux</unittitle><unitdate>1889-1939</unitdate></did>
        </c>
        <c level="file">
          <did><unitid>12 J 3</unitid><unittitle>Correspondance</unittitle><unitdate>1943</unitdate></did>
          <scopecontent><p>Lettres des choristes prisonniers.</p></scopecontent>
        </c>
      </c>
      <c level="series">
        <did><unitid>12 J 4-5</unitid><unittitle>Concerts</unittitle><unitdate>XXe siècle</unitdate></did>
        <c level="file">
          <did><unitid>12 J 4</unitid><unittitle>Programmes</unittitle><unitdate>1901-1975</unitdate></did>
          <controlaccess><subject>Musique</subject></controlaccess>
        </c>
        <c level="file">
          <did><unitid>12 J 5</unitid><unittitle>Photographies</unittitle><unitdate>vers 1930</unitdate></did>
        </c>
      </c>
    </dsc>
  </archdesc>
</ead>
