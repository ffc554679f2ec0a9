import './export.js'
import './live.js'
import './report.js'
