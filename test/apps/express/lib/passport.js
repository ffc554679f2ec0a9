const passport = require('passport')
const { Strategy } = require('passport-http-bearer')

const USERS = new Map([
  ['ada', { name: 'Ada', account: 1, region: 'eu' }],
  ['bob', { name: 'Bob', account: 2, region: 'us' }],
])

module.exports = passport.use(new Strategy((token, done) => setImmediate(done, null, USERS.get(token) ?? false)))
