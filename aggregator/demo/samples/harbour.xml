<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented archive, for the demo. -->
<ead xmlns="urn:isbn:1-931666-22-9">
  <eadheader>
    <eadid>harbour</eadid>
    <filedesc><titlestmt><titleproper>Harbour Board records</titleproper></titlestmt></filedesc>
  </eadheader>
  <archdesc level="fonds">
    <did><unitid>HB</unitid><unittitle>Harbour Board records</unittitle><unitdate>1871-1968</unitdate><origination><corpname>Harbour Board</corpname></origination><langmaterial><language langcode="eng">English</language></langmaterial></did>
    <scopecontent><p>The board that ran the quays, lights and pilots of a small northern port.</p></scopecontent>
    <dsc>
      <c level="subfonds">
        <did><unitid>HB/A</unitid><unittitle>Secretary's office</unittitle><unitdate>1871-1968</unitdate></did>
        <c level="series">
          <did><unitid>HB/A/1</unitid><unittitle>Minutes</unittitle><unitdate>1871-1968</unitdate></did>
          <c level="file">
            <did><unitid>HB/A/1/1</unitid><unittitle>1871-1900</unittitle><unitdate>1871-1900</unitdate></did>
          </c>
          <c level="file">
            <did><unitid>HB/A/1/2</unitid><unittitle>1943</unittitle><unitdate>1943</unitdate></did>
            <scopecontent><p>Includes the emergency meeting on the mined channel.</p></scopecontent>
            <controlaccess><subject>Air raids</subject></controlaccess>
          </c>
        </c>
        <c level="series">
          <did><unitid>HB/A/2</unitid><unittitle>Letters</unittitle><unitdate>1880-1950</unitdate></did>
          <c level="file">
            <did><unitid>HB/A/2/1</unitid><unittitle>1912</unittitle><unitdate>1912</unitdate></did>
            <scopecontent><p>The dispute over pilotage dues.</p></scopecontent>
          </c>
          <c level="file">
            <did><unitid>HB/A/2/2</unitid><unittitle>1943</unittitle><unitdate>1943</unitdate></did>
          </c>
        </c>
      </c>
      <c level="subfonds">
        <did><unitid>HB/B</unitid><unittitle>Engineer's office</unittitle><unitdate>1885-1960</unitdate></did>
        <c level="series">
          <did><unitid>HB/B/1</unitid><unittitle>Plans</unittitle><unitdate>1885-1960</unitdate></did>
          <c level="item">
            <did><unitid>HB/B/1/1</unitid><unittitle>North breakwater</unittitle><unitdate>1887</unitdate></did>
            <controlaccess><subject>Breakwaters</subject></controlaccess>
          </c>
          <c level="item">
            <did><unitid>HB/B/1/2</unitid><unittitle>Lighthouse lantern</unittitle><unitdate>1904</unitdate></did>
            <controlaccess><subject>Lighthouses</subject></controlaccess>
          </c>
        </c>
        <c level="series">
          <did><unitid>HB/B/2</unitid><unittitle>Dredging logs</unittitle><unitdate>1920s</unitdate></did>
          <c level="file">
            <did><unitid>HB/B/2/1</unitid><unittitle>Outer channel</unittitle><unitdate>1921-29</unitdate></did>
          </c>
        </c>
      </c>
    </dsc>
  </archdesc>
</ead>
