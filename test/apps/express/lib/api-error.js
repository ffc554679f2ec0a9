module.exports = class ApiError extends Error {
  constructor(status, message) {
    super(message)
    this.status = status
  }
}
