import './export.js'
import './live.js'
import './report.js'
import './chat.js'
