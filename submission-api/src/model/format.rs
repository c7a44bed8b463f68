//! The registry of file formats.

#[derive(Debug, PartialEq)]
pub(crate) struct Format {
    /// Stored with each bitstream: never renumber.
    pub(crate) id: u32,
    pub(crate) name: &'static str,
    pub(crate) description: &'static str,
    pub(crate) media_type: &'static str,
    pub(crate) extensions: &'static [&'static str],
}

impl Format {
    pub(crate) const UNKNOWN: u32 = 1;
    pub(crate) const LICENSE: u32 = 2;
    pub(crate) const CC_LICENSE: u32 = 3;

    pub(crate) fn all() -> &'static [Self] {
        REGISTRY
    }

    pub(crate) fn by_id(id: u32) -> Option<&'static Self> {
        REGISTRY.iter().find(|format| format.id == id)
    }

    pub(crate) fn or_unknown(id: u32) -> &'static Self {
        Self::by_id(id).unwrap_or(&REGISTRY[0])
    }

    /// By the last extension, never by the content or by what the uploader claims.
    pub(crate) fn of_name(name: &str) -> &'static Self {
        let extension =
            name.rsplit_once('.').map(|(_, extension)| extension.to_ascii_lowercase()).unwrap_or_default();
        REGISTRY.iter().find(|format| format.extensions.contains(&&*extension)).unwrap_or(&REGISTRY[0])
    }

    pub(crate) fn is_internal(&self) -> bool {
        matches!(self.id, Self::LICENSE | Self::CC_LICENSE)
    }

    /// Whether a browser can show it without running anything in it under our origin.
    pub(crate) fn is_safe_to_show(&self) -> bool {
        ["application/pdf", "image/gif", "image/jpeg", "image/png", "audio/mpeg", "video/mpeg", "video/mp4"]
            .contains(&self.media_type)
    }
}

const fn entry(
    id: u32,
    name: &'static str,
    description: &'static str,
    media_type: &'static str,
    extensions: &'static [&'static str],
) -> Format {
    Format { id, name, description, media_type, extensions }
}

#[rustfmt::skip]
const REGISTRY: &[Format] = &[
    entry(1, "Unknown", "Unknown data format", "application/octet-stream", &[]),
    entry(2, "License", "The deposit licence that the submitter granted", "text/plain; charset=utf-8", &[]),
    entry(3, "CC License", "The Creative Commons licence that the submitter chose", "text/html; charset=utf-8", &[]),
    entry(4, "Adobe PDF", "PDF document", "application/pdf", &["pdf"]),
    entry(5, "Postscript", "PostScript file", "application/postscript", &["ps", "eps", "ai"]),
    entry(6, "EPUB", "EPUB book", "application/epub+zip", &["epub"]),
    entry(7, "RTF", "Rich text", "text/richtext", &["rtf"]),
    entry(8, "TeX", "TeX source", "application/x-tex", &["tex"]),
    entry(9, "OpenDocument Text", "OpenDocument text", "application/vnd.oasis.opendocument.text", &["odt"]),
    entry(10, "OpenDocument Spreadsheet", "OpenDocument spreadsheet", "application/vnd.oasis.opendocument.spreadsheet", &["ods"]),
    entry(11, "OpenDocument Presentation", "OpenDocument presentation", "application/vnd.oasis.opendocument.presentation", &["odp"]),
    entry(12, "Text", "Plain text", "text/plain", &["txt", "asc"]),
    entry(13, "CSV", "Comma-separated values", "text/csv", &["csv"]),
    entry(14, "XML", "XML document", "text/xml", &["xml"]),
    entry(15, "HTML", "Web page", "text/html", &["htm", "html"]),
    entry(16, "CSS", "Style sheet", "text/css", &["css"]),
    entry(17, "JavaScript", "JavaScript source", "text/javascript", &["js"]),
    entry(18, "WebVTT", "Subtitles", "text/vtt", &["vtt"]),
    entry(19, "RDF XML", "RDF as XML", "application/rdf+xml; charset=utf-8", &["rdf"]),
    entry(20, "Microsoft Word", "Word document", "application/msword", &["doc"]),
    entry(21, "Microsoft Excel", "Excel workbook", "application/vnd.ms-excel", &["xls"]),
    entry(22, "Microsoft Powerpoint", "PowerPoint slides", "application/vnd.ms-powerpoint", &["ppt"]),
    entry(23, "Microsoft Word XML", "Word document", "application/vnd.openxmlformats-officedocument.wordprocessingml.document", &["docx"]),
    entry(24, "Microsoft Excel XML", "Excel workbook", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", &["xlsx"]),
    entry(25, "Microsoft Powerpoint XML", "PowerPoint slides", "application/vnd.openxmlformats-officedocument.presentationml.presentation", &["pptx"]),
    entry(26, "JPEG", "JPEG image", "image/jpeg", &["jpeg", "jpg", "jfif"]),
    entry(27, "PNG", "PNG image", "image/png", &["png"]),
    entry(28, "GIF", "GIF image", "image/gif", &["gif"]),
    entry(29, "TIFF", "TIFF image", "image/tiff", &["tiff", "tif"]),
    entry(30, "JPEG2000", "JPEG 2000 image", "image/jp2", &["jp2"]),
    entry(31, "WebP", "WebP image", "image/webp", &["webp"]),
    entry(32, "AVIF", "AVIF image", "image/avif", &["avif"]),
    entry(33, "BMP", "Windows bitmap", "image/x-ms-bmp", &["bmp"]),
    entry(34, "mp3", "MP3 audio", "audio/mpeg", &["mp3"]),
    entry(35, "WAV", "WAV audio", "audio/x-wav", &["wav"]),
    entry(36, "MPEG", "MPEG video", "video/mpeg", &["mpeg", "mpg", "mpe"]),
    entry(37, "Video MP4", "MP4 video", "video/mp4", &["mp4"]),
    entry(38, "Video Quicktime", "QuickTime video", "video/quicktime", &["mov", "qt"]),
    entry(39, "Video WEBM", "WebM video", "video/webm", &["webm"]),
    entry(40, "Video OGG", "Ogg video", "video/ogg", &["ogg"]),
    entry(41, "ZIP", "ZIP archive", "application/zip", &["zip"]),
    entry(42, "gzip", "File compressed with gzip", "application/gzip", &["gz", "tgz"]),
    entry(43, "tar", "Tar archive", "application/x-tar", &["tar"]),
    entry(44, "JSON", "JSON data", "application/json", &["json"]),
    entry(45, "HDF5", "HDF5 data", "application/x-hdf5", &["h5", "hdf5", "he5"]),
    entry(46, "NetCDF", "NetCDF data", "application/x-netcdf", &["nc", "nc4"]),
    entry(47, "Parquet", "Apache Parquet table", "application/vnd.apache.parquet", &["parquet"]),
];
