import './export.js'
import './live.js'
