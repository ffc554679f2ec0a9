/** `server.close()` would wait for an open feed for ever, so each one adds itself to `res.locals.feeds`. */
module.exports = function trackStreams() {
  const feeds = new Set()
  function middleware(req, res, next) {
    res.locals.feeds = feeds
    next()
  }
  middleware.close = async () => {
    for (const feed of feeds) feed.end()
  }
  return middleware
}
