import pytest

from twolane.dashboard.application import create_app


@pytest.fixture(scope="session")
def app():
    return create_app()


@pytest.fixture(scope="session")
def client(app):
    return app.server.test_client()
