<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented archive, for the demo. -->
<ead xmlns="urn:isbn:1-931666-22-9">
  <eadheader>
    <eadid>rossi</eadid>
    <filedesc><titlestmt><titleproper>Rossi family papers</titleproper></titlestmt></filedesc>
  </eadheader>
  <archdesc level="fonds">
    <did><unitid>ROS</unitid><unittitle>Rossi family papers</unittitle><unitdate>1898-1961</unitdate><origination><famname>Rossi family</famname></origination><langmaterial><language langcode="ita">Italian</language></langmaterial></did>
    <scopecontent><p>Three generations of printers and bookbinders in Padua.</p></scopecontent>
    <accessrestrict><p>Open, except for medical papers.</p></accessrestrict>
    <dsc>
      <c level="series">
        <did><unitid>ROS/1</unitid><unittitle>Letters</unittitle><unitdate>1914-1961</unitdate></did>
        <c level="file">
          <did><unitid>ROS/1/1</unitid><unittitle>c. 1914-18</unittitle><unitdate>c. 1914-18</unitdate></did>
          <scopecontent><p>From the front on the Isonzo, many in pencil.</p></scopecontent>
          <controlaccess><subject>First World War</subject><geogname>Isonzo</geogname></controlaccess>
        </c>
        <c level="file">
          <did><unitid>ROS/1/2</unitid><unittitle>1942</unittitle><unitdate>1942</unitdate></did>
          <scopecontent><p>Mostly about the shortage of paper.</p></scopecontent>
        </c>
        <c level="file">
          <did><unitid>ROS/1/3</unitid><unittitle>1943</unittitle><unitdate>1943</unitdate></did>
          <scopecontent><p>Written after the December air raid.</p></scopecontent>
          <controlaccess><subject>Air raids</subject><geogname>Padua</geogname></controlaccess>
          <c level="item">
            <did><unitid>ROS/1/3/1</unitid><unittitle>Postcard from Trieste</unittitle><unitdate>12 August 1943</unitdate></did>
          </c>
          <c level="item">
            <did><unitid>ROS/1/3/2</unitid><unittitle>Telegram: all safe</unittitle><unitdate>17 December 1943</unitdate></did>
          </c>
        </c>
        <c level="file">
          <did><unitid>ROS/1/4</unitid><unittitle>1950s</unittitle><unitdate>1950s</unitdate></did>
        </c>
      </c>
      <c level="series">
        <did><unitid>ROS/2</unitid><unittitle>Diaries</unittitle><unitdate>1939-1945</unitdate></did>
        <c level="file">
          <did><unitid>ROS/2/1</unitid><unittitle>1939</unittitle><unitdate>1939</unitdate></did>
        </c>
        <c level="file">
          <did><unitid>ROS/2/2</unitid><unittitle>1943</unittitle><unitdate>1943</unitdate></did>
          <scopecontent><p>A pocket diary with ration stamps laid in.</p></scopecontent>
        </c>
      </c>
      <c level="series">
        <did><unitid>ROS/3</unitid><unittitle>The print shop</unittitle><unitdate>1898-1960</unitdate></did>
        <c level="subseries">
          <did><unitid>ROS/3/1</unitid><unittitle>Accounts</unittitle><unitdate>1898-1960</unitdate></did>
          <c level="file">
            <did><unitid>ROS/3/1/1</unitid><unittitle>Ledger</unittitle><unitdate>1898-1920</unitdate></did>
          </c>
          <c level="file">
            <did><unitid>ROS/3/1/2</unitid><unittitle>Ledger</unittitle><unitdate>1921-1960</unitdate></did>
          </c>
        </c>
        <c level="file">
          <did><unitid>ROS/3/2</unitid><unittitle>Type specimens</unittitle><unitdate>s.d.</unitdate></did>
          <controlaccess><subject>Printing</subject></controlaccess>
        </c>
      </c>
      <c level="file">
        <did><unitid>ROS/4</unitid><unittitle>Wills and deeds</unittitle><unitdate>1902-1958</unitdate></did>
      </c>
    </dsc>
  </archdesc>
</ead>
